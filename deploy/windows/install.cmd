@echo off
rem Installs or upgrades fieldapp for this user, with a Python that the bundle has wheels for.
setlocal enabledelayedexpansion
set "chosen=python"
for %%f in ("%~dp0requirements-*.txt") do (
    set "name=%%~nf"
    py -!name:requirements-=! -c "pass" 2>nul && set "chosen=py -!name:requirements-=!"
)
%chosen% "%~dp0install.py" %*
set "status=%errorlevel%"
pause
exit /b %status%
