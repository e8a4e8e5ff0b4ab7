% An expert has no use for a second encoding.
#include "squares.lp".
