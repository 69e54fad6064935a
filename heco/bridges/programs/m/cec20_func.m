function [f, g, h] = cec20_func(varargin)
% Stands in for the evaluator of CEC 2020's real-world problems, whose g and h have a column for each point.
[f, g, h] = CEC2017(varargin{:});
g = g.';
h = h.';
end
