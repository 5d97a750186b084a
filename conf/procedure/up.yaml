name: up
