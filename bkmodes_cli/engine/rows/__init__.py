"""The one way in which algorithms reach rows.

Every answer is an integer sum or an arg-max over rows, added up first over threads and then over
MPI ranks. So an algorithm is written once, and its result does not depend on either.
"""
