! EVM tables from Fortran 2018. Compile this file with your own; evm_les.h says what each function does.
!
! An array that C calls [count][species] is (species, count) here. Species are counted from 0.
module evm_les
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: evm_ok = 0, evm_bad_state = 1, evm_bad_argument = 2, evm_one_variable = 3, &
    evm_internal_error = 4
  integer(c_int8_t), parameter :: evm_outside = 1, evm_overburnt = 2, evm_too_cold = 4, evm_invalid = 8, evm_stalled = 16

  ! Set those that you want to the c_loc of an array.
  type, bind(c) :: evm_results
    type(c_ptr) :: temperature = c_null_ptr
    type(c_ptr) :: pressure = c_null_ptr
    type(c_ptr) :: cv = c_null_ptr
    type(c_ptr) :: progress = c_null_ptr
    type(c_ptr) :: equilibrium_progress = c_null_ptr
    type(c_ptr) :: mass_fractions = c_null_ptr
    type(c_ptr) :: sources = c_null_ptr
    type(c_ptr) :: derivatives = c_null_ptr
    type(c_ptr) :: flags = c_null_ptr
  end type

  interface
    type(c_ptr) function evm_table_open(path, message, size) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      character(kind=c_char), intent(out) :: message(*)
      integer(c_size_t), value :: size
    end function

    subroutine evm_table_close(table) bind(c)
      import
      type(c_ptr), value :: table
    end subroutine

    integer(c_int) function evm_table_variables(table) bind(c)
      import
      type(c_ptr), value :: table
    end function

    integer(c_size_t) function evm_table_species(table) bind(c)
      import
      type(c_ptr), value :: table
    end function

    type(c_ptr) function evm_species_name(table, species) bind(c)
      import
      type(c_ptr), value :: table
      integer(c_size_t), value :: species
    end function

    type(c_ptr) function evm_status_message(status) bind(c)
      import
      integer(c_int), value :: status
    end function

    integer(c_int) function evm_unburnt_state(table, mixture_fraction, temperature, pressure, energy, density) bind(c)
      import
      type(c_ptr), value :: table
      real(c_double), value :: mixture_fraction, temperature, pressure
      real(c_double), intent(out) :: energy, density
    end function

    integer(c_int) function evm_lookup(table, count, energy, density, mixture_fraction, progress, results) &
        bind(c)
      import
      type(c_ptr), value :: table
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: energy(*), density(*), mixture_fraction(*), progress(*)
      type(evm_results) :: results
    end function

    integer(c_int) function evm_lookup2(table, count, energy, density, mixture_fraction, oxygen_used, radical_pool, results) &
        bind(c)
      import
      type(c_ptr), value :: table
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: energy(*), density(*), mixture_fraction(*), oxygen_used(*), radical_pool(*)
      type(evm_results) :: results
    end function

    integer(c_int) function evm_advance(table, count, energy, density, mixture_fraction, progress, &
        duration, flags) bind(c)
      import
      type(c_ptr), value :: table
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: energy(*), density(*), mixture_fraction(*)
      real(c_double), intent(inout) :: progress(*)
      real(c_double), value :: duration
      integer(c_int8_t), intent(out), optional :: flags(*)
    end function

    integer(c_int) function evm_advance2(table, count, energy, density, mixture_fraction, oxygen_used, radical_pool, &
        duration, flags) bind(c)
      import
      type(c_ptr), value :: table
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: energy(*), density(*), mixture_fraction(*)
      real(c_double), intent(inout) :: oxygen_used(*), radical_pool(*)
      real(c_double), value :: duration
      integer(c_int8_t), intent(out), optional :: flags(*)
    end function
  end interface

contains

  ! A species' name or a message as a Fortran string; empty for a null pointer.
  function evm_text(string) result(text)
    type(c_ptr), intent(in) :: string
    character(len=:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    text = ''
    if (.not. c_associated(string)) return
    call c_f_pointer(string, letters, [huge(0)])
    do while (letters(len(text) + 1) /= c_null_char)
      text = text//letters(len(text) + 1)
    end do
  end function

end module
