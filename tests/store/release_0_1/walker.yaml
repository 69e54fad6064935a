function: walker:walk
label: Walker
restart: null
options: {scale: 2.0}
