    kinds: {small: {}, large: {radius: 1}}
    radius: [0.7, 0.8, 0.85, 0.9, 0.95, 1]  # of the small cells, which set none of their own
    show: [order, psi6]
    replicas: 8
    time: 1600
    movie_time: 8
