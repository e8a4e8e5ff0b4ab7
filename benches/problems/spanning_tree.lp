{ tree(X, Y) : edge(X, Y) } = 1 :- node(Y), not root(Y).
:- node(X), most(M), M + 1 { tree(X, Y) }.
reached(X) :- root(X).
reached(Y) :- reached(X), tree(X, Y).
:- node(X), not reached(X).
#show tree/2.
