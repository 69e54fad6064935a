function: steered:search
