size(N) :- N = #max { I : index(I) }.
free(R, C) :- index(R), index(C), not blocked(R, C).
rising(R, C, R + C - 1) :- free(R, C).
falling(R, C, R - C + N) :- free(R, C), size(N).
{ queen(R, C) : free(R, C) } = 1 :- index(R).
{ queen(R, C) : free(R, C) } = 1 :- index(C).
:- diagonal(D), 2 { queen(R, C) : rising(R, C, D) }.
:- diagonal(D), 2 { queen(R, C) : falling(R, C, D) }.
#show queen/2.
