; A blind robot waters a row of beds. It does not know where it stands, and a wall stops it at either end.
; Watering may or may not empty its can, which it can fill anywhere.

(define (domain greenhouse)
  (:requirements :typing :conditional-effects :non-deterministic)
  (:types bed)
  (:predicates (at ?b - bed) (next ?left ?right - bed) (wet ?b - bed) (full))

  (:action left
    :effect (forall (?a ?b - bed) (when (and (next ?a ?b) (at ?b)) (and (at ?a) (not (at ?b))))))

  (:action right
    :effect (forall (?a ?b - bed) (when (and (next ?a ?b) (at ?a)) (and (at ?b) (not (at ?a))))))

  (:action fill
    :effect (full))

  (:action water
    :precondition (full)
    :effect (and (forall (?b - bed) (when (at ?b) (wet ?b)))
                 (oneof (full) (not (full))))))
