# What `heco tune` takes beside the keys of a study
budget: 1000            # runs for each algorithm; the closing test and the ablation come on top
space: {}               # 'space.F=interval(0.1,1)' 'space.size=range(10,201)' space.strategy=rand,best
test_problems: null     # [C12,C13]: problems that only the closing test sees; null tests on new seeds
