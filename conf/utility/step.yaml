# 1 below the scale, then 0
name: step
