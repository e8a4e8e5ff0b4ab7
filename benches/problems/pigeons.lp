1 { sits(P, H) : hole(H) } :- pigeon(P).
:- hole(H), 2 { sits(P, H) }.
#show sits/2.
