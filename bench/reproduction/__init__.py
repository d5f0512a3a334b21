"""The experiments of Ko, Chong and Ghosh (2015), one module each."""
