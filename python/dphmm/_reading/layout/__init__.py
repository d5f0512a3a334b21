"""Where the data, the header, the titles and the footers are among rows."""
