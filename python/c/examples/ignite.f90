! Ignites hydrogen and air at constant volume, at three temperatures at once, on the manifold of two variables.
!
! The library takes the stiff steps of the chemistry, as a flow solver with operator splitting would have it.
program ignite
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  use evm_les
  implicit none

  integer(c_size_t), parameter :: cells = 3
  real(c_double), parameter :: step = 1d-7, start(cells) = [1400d0, 1200d0, 1100d0], z(cells) = 0.0284d0
  real(c_double) :: energy(cells), density(cells), oxygen(cells) = 0, pool(cells) = 0, delay(cells) = 0
  real(c_double), target :: temperature(cells), progress(cells), equilibrium(cells)
  character(len=512, kind=c_char) :: path, message
  type(c_ptr) :: table
  type(evm_results) :: results
  integer :: i

  call get_command_argument(1, path)
  table = evm_table_open(trim(path)//c_null_char, message, len(message, c_size_t))
  if (.not. c_associated(table)) then
    write (error_unit, '(a)') message(:index(message, c_null_char) - 1)
    stop 2
  end if

  do i = 1, cells
    call check(evm_unburnt_state(table, z(i), start(i), 4d4, energy(i), density(i)))
  end do
  results = evm_results(temperature=c_loc(temperature), progress=c_loc(progress), equilibrium_progress=c_loc(equilibrium))

  do i = 1, 30000
    call check(evm_advance2(table, cells, energy, density, z, oxygen, pool, step))
    call check(evm_lookup2(table, cells, energy, density, z, oxygen, pool, results))
    where (progress < 0.5d0*equilibrium) delay = (i + 0.5d0)*step
  end do
  do i = 1, cells
    print '(a, f6.1, a, es10.4, a, f6.1, a)', 'from ', start(i), ' K: delay ', delay(i), ' s, burnt at ', temperature(i), ' K'
  end do
  call evm_table_close(table)

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= evm_ok) then
      write (error_unit, '(a)') 'error: '//evm_text(evm_status_message(status))
      stop 1
    end if
  end subroutine

end program
