name: coup
