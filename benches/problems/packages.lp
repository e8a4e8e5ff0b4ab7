{ installed(P) } :- package(P).
installed(P) :- installed_ct(P).
:- installed(P), depends(P, Q), not installed(Q).
:- conflicts(P, Q), installed(P), installed(Q).
:- installed(P), needs(P, F), not installed(Q) : provides(Q, F).
