# exp(-t/scale)
name: exponential
