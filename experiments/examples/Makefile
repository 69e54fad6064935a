PYTHON ?= python
CXXFLAGS ?= -O2

libde_cpp.so: de_cpp.cpp
	$(CXX) $(CXXFLAGS) -std=c++17 -shared -fPIC -I"$$($(PYTHON) -c 'import heco; print(heco.get_include())')" $< -o $@
