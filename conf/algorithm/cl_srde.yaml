# CL-SRDE, re-implemented.
name: cl_srde
