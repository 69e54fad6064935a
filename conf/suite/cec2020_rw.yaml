# CEC 2020: 57 real-world problems of fixed size, with 100,000 to 1,000,000 evaluations each.
name: cec2020_rw
