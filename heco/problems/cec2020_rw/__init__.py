"""The CEC 2020 real-world constrained suite (Kumar, Wu, Ali, Mallipeddi, Suganthan and Das)."""
