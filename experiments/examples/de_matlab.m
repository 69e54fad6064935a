function de_matlab(task)
% Differential evolution with the feasibility rule, for MATLAB and Octave.
n = task.parameters.population;
D = task.dimension;
lower = repmat(task.lower, n, 1);
upper = repmat(task.upper, n, 1);

x = lower + rand(n, D) .* (upper - lower);
[f, v] = standing(task, x);
while true  % heco ends the function when the budget is spent
    r = ceil(n * rand(n, 3));
    mutant = x(r(:, 1), :) + task.parameters.F * (x(r(:, 2), :) - x(r(:, 3), :));
    crossed = rand(n, D) < task.parameters.CR;
    crossed((1:n)' + n * floor(D * rand(n, 1))) = true;
    trial = x;
    trial(crossed) = mutant(crossed);
    below = trial < lower;
    above = trial > upper;
    trial(below) = (x(below) + lower(below)) / 2;
    trial(above) = (x(above) + upper(above)) / 2;

    [trial_f, trial_v] = standing(task, trial);
    wins = trial_v < v | (trial_v == v & trial_f <= f);
    x(wins, :) = trial(wins, :);
    f(wins) = trial_f(wins);
    v(wins) = trial_v(wins);
end
end

function [f, v] = standing(task, x)
% The objective and the violation of each row. An undefined point is worse than any other.
[f, g, h] = task.evaluate(x);
v = sum(max(g, 0), 2) + sum(max(abs(h) - task.tolerance, 0), 2);
v(any(isnan([f, g, h]), 2)) = Inf;
end
