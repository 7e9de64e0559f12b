import os
class P:
    S=.25; SI=15; AD=1.; AP=.35; RT=6.; PAT=60; CO=2.; CP=.5; CB=1.
    MU0=.1; INJ=1.; INJ1=3.; DW=3.; DMAX=.1; LOOSE=10.; ETA=.02; RES=2.; PINF=1.; WP=1.; TH=.1; FLOOR=.3; SMIN=0.; SMAX=1.
    RG=2.; NEAR=.05; NP=.5; K=3; CL=1e-3; CT=1e-3; CLIM=25; FIN=.1; TOL0=.3; MAXIT=2; VP=.3; CUT=.5; V=0
for kv in os.environ.get("T","").split():
    k,v=kv.split("="); setattr(P,k,type(getattr(P,k,0.))(v))
