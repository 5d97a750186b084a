name: wrapper
