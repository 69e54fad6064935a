files: [load.txt]
problems:
  plate: {function: "plates:plate", bounds: [[-1, 1], [-1, 1]], optimum: 0.25}
