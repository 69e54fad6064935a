# CEC 2006: 24 problems of fixed size, 500,000 evaluations each.
name: cec2006
