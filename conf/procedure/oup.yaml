name: oup
