# Table VI: HECO-DE on CEC 2006.
suite: cec2006
