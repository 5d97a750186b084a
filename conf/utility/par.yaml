# 1 - t/(penalty * scale) below the scale, then 0
name: par
