{ above(X, Y) } :- person(X), person(Y), X != Y.
:- above(X, Y), above(Y, Z), not above(X, Z).
:- person(X), not chief(X), not above(C, X) : chief(C).
#show above/2.
