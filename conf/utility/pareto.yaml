# 1 below the scale, then (scale/t)^shape
name: pareto
