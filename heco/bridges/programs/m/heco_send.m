function replies = heco_send(line, numbers)
% Send heco a line of its protocol, and numbers after it. Returns the file from which the answer is read.
persistent requests answers requests_name answers_name is_octave
if isempty(requests)
    mlock;  % against `clear all`
    is_octave = exist('OCTAVE_VERSION', 'builtin') > 0;
    folder = fileparts(mfilename('fullpath'));
    requests_name = fullfile(folder, 'heco_requests');
    answers_name = fullfile(folder, 'heco_replies');
end
if isempty(requests) || ~strcmp(fopen(requests), requests_name)  % `fclose all` has closed both
    requests = fopen(requests_name, 'w', 'ieee-le');
    answers = [];
end
fprintf(requests, '%s\n', line);
if nargin > 1
    if isempty(answers)
        answers = fopen(answers_name, 'r', 'ieee-le');
    end
    fwrite(requests, numbers, 'double');
end
if is_octave
    fflush(requests);  % MATLAB does so by itself
end
replies = answers;
end
