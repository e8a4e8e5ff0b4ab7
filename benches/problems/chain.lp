{ holds(X) } :- step(X).
holds(X) :- holds_ct(X).
:- holds(X), next(X, Y), not holds(Y).
