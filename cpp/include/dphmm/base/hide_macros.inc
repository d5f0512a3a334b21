// <windows.h> defines these common words as macros. Each public header hides them from its first
// line to its last, so the core may use the words, and the including program keeps its macros.
#pragma push_macro("far")
#pragma push_macro("max")
#pragma push_macro("min")
#pragma push_macro("near")
#pragma push_macro("small")
#undef far
#undef max
#undef min
#undef near
#undef small
