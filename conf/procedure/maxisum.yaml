name: maxisum
