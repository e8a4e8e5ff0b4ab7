{ tour(X, Y) : edge(X, Y) } = 1 :- node(X).
{ tour(X, Y) : edge(X, Y) } = 1 :- node(Y).
reached(X) :- start(X).
reached(Y) :- reached(X), tour(X, Y).
:- node(X), not reached(X).
#show tour/2.
