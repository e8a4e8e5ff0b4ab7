1 { colourof(X, C) : colour(C) } 1 :- node(X).
colourof(X, C) :- colourof_ct(X, C).
:- edge(X, Y), colourof(X, C), colourof(Y, C).
