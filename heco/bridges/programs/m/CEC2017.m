function [f, g, h] = CEC2017(x, n)
% Stands in for the evaluator of the CEC 2017 organisers. It evaluates the run's problem, whatever number n is.
% As theirs does, it gives a column of zeros for a kind of constraint that the problem lacks.
persistent first
if nargin > 1 && isempty(first)
    first = n;
elseif nargin > 1 && n ~= first
    message = sprintf('it asked for problem %d and then for %d, but a run has one: leave that loop to heco', first, n);
    heco_send(['error ' message]);
    error('heco:problem', '%s', message);
end
[f, g, h] = heco_evaluate(x);
if size(g, 2) == 0
    g = zeros(size(f));
end
if size(h, 2) == 0
    h = zeros(size(f));
end
end
