message(FATAL_ERROR
  "On Windows eegenergy needs Clang: in the Visual Studio Installer, add \"C++ Clang tools for Windows\" to the workload \"Desktop development with C++\".")
