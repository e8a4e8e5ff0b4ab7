{ up(X, Y) } :- link(X, Y), not up_cf(X, Y).
up(X, Y) :- up_ct(X, Y).
reachable(X) :- source(X).
reachable(Y) :- reachable(X), up(X, Y).
