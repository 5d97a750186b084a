# 1 - t/scale below the scale, then 0
name: uniform
