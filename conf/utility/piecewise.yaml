# Straight lines through utility.points=[[seconds,worth],...], which end at worth 0
name: piecewise
