name: multistart
