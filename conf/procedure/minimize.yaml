name: minimize
