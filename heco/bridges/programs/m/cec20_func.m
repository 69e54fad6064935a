function [f, g, h] = cec20_func(x, number, dimension)
% Stands in for the evaluator of CEC 2020's real-world problems, whose g and h have a column for each point.
% The organisers' repository has a second form, with the dimension as a third argument. It gives a row for each point.
if nargin < 2
    [f, g, h] = CEC2017(x);
else
    [f, g, h] = CEC2017(x, number);
end
if nargin < 3
    g = g.';
    h = h.';
end
end
