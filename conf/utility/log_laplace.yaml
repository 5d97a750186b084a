# 1 - (t/scale)^shape / 2 below the scale, then (scale/t)^shape / 2
name: log_laplace
