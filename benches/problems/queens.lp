size(N) :- N = #max { I : index(I) }.
rising(R, C, R + C - 1) :- index(R), index(C).
falling(R, C, R - C + N) :- index(R), index(C), size(N).
{ queen(R, C) : index(C) } = 1 :- index(R).
{ queen(R, C) : index(R) } = 1 :- index(C).
:- diagonal(D), 2 { queen(R, C) : rising(R, C, D) }.
:- diagonal(D), 2 { queen(R, C) : falling(R, C, D) }.
#show queen/2.
