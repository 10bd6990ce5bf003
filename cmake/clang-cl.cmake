# The toolchain on Windows, unless the user names one. Microsoft's compiler has no vector extensions.
if(CMAKE_GENERATOR MATCHES "Visual Studio")
  if(NOT CMAKE_GENERATOR_TOOLSET)
    set(programs "ProgramFiles(x86)")
    find_program(VSWHERE vswhere HINTS "$ENV{${programs}}/Microsoft Visual Studio/Installer")
    if(VSWHERE)
      execute_process(
        COMMAND "${VSWHERE}" -products * -property installationPath
                -requires Microsoft.VisualStudio.Component.VC.Llvm.ClangToolset
        OUTPUT_VARIABLE with_clang OUTPUT_STRIP_TRAILING_WHITESPACE)
      if(NOT with_clang)
        include("${CMAKE_CURRENT_LIST_DIR}/needs-clang.cmake")
      endif()
    endif()
    set(CMAKE_GENERATOR_TOOLSET ClangCL CACHE INTERNAL "")
  endif()
elseif(NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
  find_program(CLANG_CL clang-cl
    HINTS "$ENV{VCINSTALLDIR}/Tools/Llvm/x64/bin" "$ENV{ProgramFiles}/LLVM/bin")
  if(NOT CLANG_CL)
    include("${CMAKE_CURRENT_LIST_DIR}/needs-clang.cmake")
  endif()
  set(CMAKE_CXX_COMPILER "${CLANG_CL}")
endif()
