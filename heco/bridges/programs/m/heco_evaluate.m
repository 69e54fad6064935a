function [f, g, h] = heco_evaluate(X, task)
% task.evaluate: a row of f, g and h for each row of X. heco_run calls it first, to hand over the task.
persistent dimension inequalities width over
if nargin > 1
    mlock;  % against `clear all`
    dimension = task.dimension;
    inequalities = task.inequalities;
    width = 1 + inequalities + task.equalities;
    over = false;
    return
end
if over  % the function caught the error that was to end it
    exit(0);
end
[count, columns, more] = size(X);
if columns ~= dimension || more ~= 1 || ~isnumeric(X) || ~isreal(X)
    kind = class(X);
    if isnumeric(X) && ~isreal(X)
        kind = 'complex';
    end
    message = sprintf('evaluate takes real rows of %d numbers, not a %s array of size %s', dimension, kind, mat2str(size(X)));
    heco_send(['error ' message]);  % so that the run fails even if the function catches it
    over = true;
    error('heco:points', '%s', message);
end
replies = heco_send(sprintf('binary %d', count), full(X).');
[values, received] = fread(replies, [width, count], 'double');
if received < width * count
    over = true;
    error('heco:over', 'the run is over');
end
values = reshape(values, width, count).';
f = values(:, 1);
g = values(:, 2:1 + inequalities);
h = values(:, 2 + inequalities:width);
end
