{ link(X, Y) } :- host(X), host(Y), X != Y.
reached(X) :- gateway(X).
reached(Y) :- reached(X), link(X, Y).
:- server(X), not reached(X).
:- quarantined(X), reached(X).
#show link/2.
